/* The Dormand-Prince 8(5,3) step and its dense output, for any jd_system.
 * Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, section II.10. */

/* The sum of weights[s] k[s] over s = 0 and first <= s < end, where `state` is the length of each
 * k[s]. The method's other weights are 0. */
INLINE pack weigh(const double *weights, int first, int end, const double *k, size_t state) {
    pack sum = mul(all(weights[0]), load(k));
    for (int s = first; s < end; s++)
        sum = madd(all(weights[s]), load(k + (size_t)s * state), sum);
    return sum;
}

/* out = y + h (the weighted slopes that lead to `stage`) */
INLINE void advance(const jd_system *system, const jd_step *step, int stage, double *out) {
    const size_t lanes = system->lanes, state = lanes * system->components;
    const double *weights = jd_dop853_a[stage], *k = step->k, *h = step->h, *y = step->y;
    const int first = jd_dop853_first[stage];
    for (size_t row = 0; row < state; row += lanes)
        for (size_t i = 0; i < lanes; i += PACK) {
            const pack slope = weigh(weights, first, stage, k + row + i, state);
            store(out + row + i, madd(load(h + i), slope, load(y + row + i)));
        }
}

INLINE void run_stages(const jd_system *system, const jd_step *step, int from, int end) {
    const size_t state = system->lanes * system->components;
    for (int stage = from; stage < end; stage++) {
        advance(system, step, stage, step->trial);
        system->derivative(system, stage, step->trial, step->k + (size_t)stage * state);
    }
}

/* The step of the capacitive lanes from i on, with the right-hand side inlined, which lets
 * successive stages overlap. It rounds exactly as take_step does. */
INLINE void capacitive_pack(const jd_lane_model *model, const jd_step *step, size_t i, bool narrow,
                            bool sampled) {
    enum { STATE = 2 * JD_LANES };
    const double *restrict y = step->y, *restrict h = step->h;
    double *restrict k = step->k, trial[STATE];
    for (int stage = 1; stage <= JD_STAGES; stage++) {
        const double *weights = jd_dop853_a[stage];
        pack x = mul(all(weights[0]), load(k + i)),
             w = mul(all(weights[0]), load(k + JD_LANES + i));
        for (int s = jd_dop853_first[stage]; s < stage; s++) {
            x = madd(all(weights[s]), load(k + s * STATE + i), x);
            w = madd(all(weights[s]), load(k + s * STATE + JD_LANES + i), w);
        }
        x = madd(load(h + i), x, load(y + i));
        w = madd(load(h + i), w, load(y + JD_LANES + i));
        if (stage == JD_STAGES) {
            store_some(step->next + i, x, narrow);
            store_some(step->next + JD_LANES + i, w, narrow);
            break;
        }
        store_some(trial + i, x, narrow);
        store_some(trial + JD_LANES + i, w, narrow);
        capacitive_lanes(model, i, stage, trial, k + stage * STATE, narrow, false, sampled);
    }
    for (; i < STATE; i += JD_LANES) {
        store_some(step->error5 + i,
                   weigh(jd_dop853_e5, JD_FIRST_WEIGHTED, JD_STAGES, k + i, STATE), narrow);
        store_some(step->error3 + i,
                   weigh(jd_dop853_e3, JD_FIRST_WEIGHTED, JD_STAGES, k + i, STATE), narrow);
    }
}

static void capacitive_step(const jd_lane_model *model, const jd_step *step) {
    if (model->used <= WIDTH)
        capacitive_pack(model, step, 0, true, false);
    else
        for (size_t i = 0; i < model->used; i += PACK)
            capacitive_pack(model, step, i, false, false);
}

static void take_step(const jd_system *system, const jd_step *step) {
    const jd_lane_model *model = (const jd_lane_model *)system;
    if (system->derivative == capacitive_derivative && !model->any_slow) {
        capacitive_step(model, step);
        return;
    }
    const size_t state = system->lanes * system->components;
    run_stages(system, step, 1, JD_STAGES);
    advance(system, step, JD_STAGES, step->next);
    for (size_t i = 0; i < system->lanes * system->watched; i += PACK) {
        const double *k = step->k + i;
        store(step->error5 + i, weigh(jd_dop853_e5, JD_FIRST_WEIGHTED, JD_STAGES, k, state));
        store(step->error3 + i, weigh(jd_dop853_e3, JD_FIRST_WEIGHTED, JD_STAGES, k, state));
    }
}

static void dense_output(const jd_system *system, const jd_step *step, double *coefficients) {
    const size_t state = system->lanes * system->components;
    run_stages(system, step, JD_STAGES, JD_DENSE_STAGES);
    for (size_t i = 0; i < state; i += PACK) {
        const double *k = step->k + i;
        const pack h = load(step->h + i % system->lanes);
        const pack change = sub(load(step->next + i), load(step->y + i));
        const pack start_bend = sub(mul(h, load(k)), change);
        const pack end_bend = nmadd(h, load(k + JD_STAGES * state), change);
        store(coefficients + i, change);
        store(coefficients + state + i, start_bend);
        store(coefficients + 2 * state + i, sub(end_bend, start_bend));
        for (size_t row = 3; row < JD_DENSE_ORDER; row++) {
            const double *weights = jd_dop853_d[row - 3];
            const pack sum = weigh(weights, JD_FIRST_WEIGHTED, JD_DENSE_STAGES, k, state);
            store(coefficients + row * state + i, mul(h, sum));
        }
    }
}
