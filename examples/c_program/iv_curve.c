/* Prints the I-V curve of the diode sin(phi) + sin(2 phi - pi/2) under drive. No Python. */
#include <jdiode.h>
#include <stdio.h>

enum { N = 17 };

int main(void) {
    const double amplitudes[] = {1, 1}, phases[] = {0, -1.5707963267948966};
    const jdiode_cpr diode = {.amplitudes = amplitudes, .phases = phases, .harmonics = 2};
    double j_dc[N], j_ac[N], omega[N], voltage[N];
    for (int i = 0; i < N; i++) {
        j_dc[i] = -4 + 0.5 * i;
        j_ac[i] = 1.5;
        omega[i] = 1;
    }

    const int status =
        jdiode_mean_voltage(&diode, N, j_dc, j_ac, omega, NULL, voltage, NULL, NULL, NULL, NULL);
    if (status != JDIODE_OK) {
        fprintf(stderr, "%s\n", jdiode_status_message(status));
        return 1;
    }
    for (int i = 0; i < N; i++)
        printf("%g %.17g\n", j_dc[i], voltage[i]);
    return 0;
}
