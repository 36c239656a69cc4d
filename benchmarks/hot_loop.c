/* Whole Dormand-Prince steps on the paper's diode, and a loop of nothing but multiply-adds.
 * It is compiled with the kernel of one instruction set, which KERNEL_FILE names. */
#include KERNEL_FILE

#include "ode/step_control.h"

enum { LANES = 2 * JD_LANES };

/* Returns the number of evaluations. */
double run_steps(int steps, int components) {
    static _Alignas(64) double memory[LANES * 64], bias[LANES];
    const double sine[2] = {1, 0}, cosine[2] = {0, -1};
    const double slope_sine[2] = {0, 2 * JD_TWO_PI}, slope_cosine[2] = {JD_TWO_PI, 0};
    const jd_kernel *volatile kernel = &JD_KERNEL; /* called as the core calls it */
    const jd_shared_model model = {.system = {LANES, (size_t)components, 1, shared_derivative},
                                   .current = {2, sine, cosine},
                                   .slope = {2, slope_sine, slope_cosine},
                                   .bias = bias};
    const jd_step step = jd_step_in(&model.system, memory);
    for (int i = 0; i < LANES; i++) {
        bias[i] = 3;
        step.h[i] = 0.01;
        step.y[i] = (double)i / LANES;
    }
    for (int i = 0; i < steps; i++) {
        kernel->shared_derivative(&model.system, 0, step.y, step.k);
        kernel->step(&model.system, &step);
    }
    return (double)steps * JD_STAGES * LANES;
}

/* Returns the number of floating-point operations. Twelve independent chains hide the latency. */
double run_peak(int rounds) {
    enum { CHAINS = 12 / IN_FLIGHT };
    static volatile double seed = 0.5, sink;
    const pack factor = all(seed);
    pack chain[CHAINS];
    for (int c = 0; c < CHAINS; c++) { /* distinct lanes, so that none is optimised away */
        double lanes[PACK];
        for (int i = 0; i < PACK; i++)
            lanes[i] = seed + c * PACK + i;
        chain[c] = load(lanes);
    }
    for (int i = 0; i < rounds; i++)
        for (int c = 0; c < CHAINS; c++)
            chain[c] = madd(chain[c], factor, factor);
    for (int c = 0; c < CHAINS; c++)
        sink += lane_sum(chain[c]);
    return 2.0 * rounds * CHAINS * PACK;
}
