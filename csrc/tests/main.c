/* Runs every test on each instruction set that this CPU has, or on those named as arguments. */
#include "harness.h"

#include <stdio.h>
#include <string.h>

static const char *const SIMD_NAMES[] = {"auto", "portable", "avx2", "avx512", "neon"};

static jdiode_options present;
const jdiode_options *const options = &present;
static int passed, failed, checks, faults;

void check_that(bool holds, const char *text, const char *file, int line) {
    checks++;
    if (!holds) {
        faults++;
        printf("%s:%d: %s\n", file, line, text);
    }
}

void check_close(double found, double expected, double tol, const char *text, const char *file,
                 int line) {
    const bool close = fabs(found - expected) <= tol;
    check_that(close, text, file, line);
    if (!close)
        printf("    is %.17g, not %.17g within %g\n", found, expected, tol);
}

void run_test(void (*test)(void), const char *name) {
    checks = faults = 0;
    test();
    if (checks && !faults)
        passed++;
    else {
        failed++;
        printf("FAILED %s on %s\n", name, SIMD_NAMES[present.simd]);
    }
    fflush(stdout);
}

static bool named(const char *name, int argc, char **argv) {
    for (int i = 1; i < argc; i++)
        if (strcmp(argv[i], name) == 0)
            return true;
    return argc == 1;
}

int main(int argc, char **argv) {
    prepare_cprs();
    printf("available:");
    for (int simd = JDIODE_SIMD_PORTABLE; simd < (int)LENGTH(SIMD_NAMES); simd++)
        if (jdiode_simd_available(simd))
            printf(" %s", SIMD_NAMES[simd]);
    printf("\n");
    for (int simd = JDIODE_SIMD_PORTABLE; simd < (int)LENGTH(SIMD_NAMES); simd++)
        if (jdiode_simd_available(simd) && named(SIMD_NAMES[simd], argc, argv)) {
            present.simd = simd;
            voltage_tests();
            edge_tests();
            trajectory_tests();
            status_tests();
            waveform_tests();
            noise_tests();
            squid_tests();
        }
    printf("%d passed, %d failed\n", passed, failed);
    return failed || !passed;
}
