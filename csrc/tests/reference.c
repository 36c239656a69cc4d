/* The relations under test, and answers by methods that the core does not use. */
#include "harness.h"

static const double ONES[] = {1, 1}, BEHIND[] = {0, -PI / 2}, AHEAD[] = {0, PI / 2};
static double powers[160];

const jdiode_cpr sine = {.amplitudes = ONES, .harmonics = 1};
const jdiode_cpr diode = {.amplitudes = ONES, .phases = BEHIND, .harmonics = 2};
const jdiode_cpr mirrored = {.amplitudes = ONES, .phases = AHEAD, .harmonics = 2};
const jdiode_cpr skewed = {.amplitudes = powers, .harmonics = LENGTH(powers)};

void prepare_cprs(void) {
    for (size_t k = 0; k < LENGTH(powers); k++)
        powers[k] = pow(SKEW, (double)k);
}

double current_at(const jdiode_cpr *cpr, double phase) {
    if (cpr == &skewed)
        return sin(phase) / (1 - 2 * SKEW * cos(phase) + SKEW * SKEW);
    double sum = 0;
    for (size_t k = 0; k < cpr->harmonics; k++)
        sum +=
            cpr->amplitudes[k] * sin((double)(k + 1) * phase + (cpr->phases ? cpr->phases[k] : 0));
    return sum;
}

/* The phase at `end`, by the classical Runge-Kutta method. */
double integrated_phase(const jdiode_cpr *cpr, double j_dc, double j_ac, double omega, double phase,
                        double start, double end, int steps) {
    const double h = (end - start) / steps;
    double after = j_dc + j_ac * cos(omega * start);
    for (int i = 0; i < steps; i++) {
        const double before = after, middle = j_dc + j_ac * cos(omega * (start + (i + 0.5) * h));
        after = j_dc + j_ac * cos(omega * (start + (i + 1) * h));
        const double k1 = before - current_at(cpr, phase);
        const double k2 = middle - current_at(cpr, phase + h / 2 * k1);
        const double k3 = middle - current_at(cpr, phase + h / 2 * k2);
        const double k4 = after - current_at(cpr, phase + h * k3);
        phase += h / 6 * (k1 + 2 * k2 + 2 * k3 + k4);
    }
    return phase;
}

/* Off the steps only. For a sine, phi / 2 is the angle of a vector that obeys a linear equation, so
 * the map of a period acts on tan(phi / 2) as a matrix M, with trace M = 2 cos(pi v / omega). The
 * images of the angles 0 and pi / 2 give M's columns but for their lengths, which the image of
 * pi / 4 and det M = 1 then fix. */
double driven_sine_voltage(double j_dc, double j_ac, double omega) {
    const double period = 2 * PI / omega;
    const int steps = (int)(100 * period * (1 + fabs(j_dc) + fabs(j_ac) + omega));
    double image[3];
    for (int i = 0; i < 3; i++)
        image[i] = integrated_phase(&sine, j_dc, j_ac, omega, i * PI / 2, 0, period, steps) / 2;
    const double a = sin(image[2] - image[1]), b = sin(image[1] - image[0]);
    const double trace =
        (a * cos(image[0]) + b * sin(image[2])) / sqrt(a * b * sin(image[2] - image[0]));
    /* One orbit tells between which two steps the voltage is. */
    const double below = floor(image[0] / PI), turn = acos(trace / 2) / PI;
    return omega * (below + (fmod(below, 2) == 0 ? turn : 1 - turn));
}
