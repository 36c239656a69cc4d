/* The right-hand side of the junction with capacitance (the RCSJ model) in SIMD lanes, and its slow
 * manifold as a singular perturbation series in beta. kernel.h gives the equations, and calls beta
 * `lag` in a lane that follows the manifold. */

/* The highest power of beta in the series. A higher one would spare larger capacitances the stiff
 * equation, but cost more in every step. The formulas here and the bound in ode/own_clocks.c are
 * written out for this order; test_the_slow_manifold_is_of_fourth_order checks it. */
enum { LAG_ORDER = JD_DRIVE_DERIVATIVES };

/* out[n - 1] = lag times the nth derivative of J, for n = 1 to LAG_ORDER. */
INLINE void lagged_slopes(const jd_lane_model *model, size_t i, angle first, pack *out) {
    const pack lag = load(model->lag + i);
    angle at = {mul(lag, first.sine), mul(lag, first.cosine)};
    out[0] = out[1] = out[2] = out[3] = all(0);
    for (size_t k = 0; k < model->current.n; k++) {
        const double rate = JD_TWO_PI * (double)(k + 1), square = rate * rate;
        const pack sine = load(model->current.sine + k * JD_LANES + i);
        const pack cosine = load(model->current.cosine + k * JD_LANES + i);
        const pack even = madd(sine, at.sine, mul(cosine, at.cosine));
        const pack odd = nmadd(cosine, at.sine, mul(sine, at.cosine));
        out[0] = madd(all(rate), odd, out[0]);
        out[1] = nmadd(all(square), even, out[1]);
        out[2] = nmadd(all(rate * square), odd, out[2]);
        out[3] = madd(all(square * square), even, out[3]);
        const pack turned = madd(at.sine, first.cosine, mul(at.cosine, first.sine));
        at.cosine = nmadd(at.sine, first.sine, mul(at.cosine, first.cosine));
        at.sine = turned;
    }
}

/* x' on the slow manifold, from the force F.
 *
 * With d[n] = beta^n times the nth time derivative of x', the equation and its derivatives read
 * d[n] = beta^n F^(n) - d[n + 1], where Faa di Bruno's formula gives F^(n) from d[0..n - 1]. Each
 * pass through them gains a power of beta. */
INLINE pack manifold_speed(const jd_lane_model *model, size_t i, lane_drive drive, angle at,
                           pack force) {
    pack j[LAG_ORDER], source[LAG_ORDER], rate[LAG_ORDER], d[LAG_ORDER];
    lagged_slopes(model, i, at, j);
    const pack lag = load(model->lag + i);
    lagged_drive(drive, source);
    for (int n = 0; n < LAG_ORDER; n++)
        d[n] = rate[n] = all(0);
    d[0] = force;
    for (int order = 1; order <= LAG_ORDER; order++) {
        const pack v = d[0], move = mul(lag, v);
        rate[0] = nmadd(j[0], v, source[0]);
        if (order >= 2)
            rate[1] = nmadd(j[0], d[1], nmadd(mul(j[1], move), v, source[1]));
        if (order >= 3) {
            const pack bent = madd(mul(j[2], move), v, mul(all(3), mul(j[1], d[1])));
            rate[2] = nmadd(j[0], d[2], nmadd(bent, move, source[2]));
        }
        if (order >= 4) {
            const pack high = madd(mul(j[3], move), v, mul(all(6), mul(j[2], d[1])));
            const pack low = madd(mul(all(3), lag), mul(d[1], d[1]), mul(all(4), mul(move, d[2])));
            rate[3] = nmadd(j[0], d[3], nmadd(j[1], low, nmadd(mul(high, move), move, source[3])));
        }
        pack above = all(0);
        for (int n = order; n > 0; n--) {
            above = sub(rate[n - 1], above);
            if (n < LAG_ORDER)
                d[n] = above;
        }
        d[0] = sub(force, above);
    }
    return d[0];
}

/* x' and w' in the lanes from i on. `ripple` is the force without the bias. With `narrow`, only the
 * first vector of the pack is stored. */
INLINE void capacitive_lanes(const jd_lane_model *model, size_t i, int stage, const double *y,
                             double *f, bool narrow, bool any_slow, bool sampled) {
    const lane_drive drive = drive_at_stage(model, i, stage, sampled);
    const angle at = sincos_turns(load(y + i));
    const pack ripple = lane_force(model, i, all(0), drive, at);
    const pack bias = load(model->bias + i), w = load(y + JD_LANES + i);
    store_some(f + JD_LANES + i, mul(load(model->relaxation + i), sub(ripple, w)), narrow);
    pack speed = add(bias, w);
    if (any_slow) {
        const pack slow = load(model->slow + i);
        speed = madd(slow, manifold_speed(model, i, drive, at, add(bias, ripple)),
                     nmadd(slow, speed, speed));
    }
    store_some(f + i, speed, narrow);
}

/* A single sweep is common, and is quicker in one vector than in a pack. */
INLINE void used_lanes(const jd_system *system, int stage, const double *y, double *f,
                       bool sampled) {
    const jd_lane_model *model = (const jd_lane_model *)system;
    if (model->used <= WIDTH)
        capacitive_lanes(model, 0, stage, y, f, true, model->any_slow, sampled);
    else
        for (size_t i = 0; i < model->used; i += PACK)
            capacitive_lanes(model, i, stage, y, f, false, model->any_slow, sampled);
}

static void capacitive_derivative(const jd_system *system, int stage, const double *y, double *f) {
    used_lanes(system, stage, y, f, false);
}

static void sampled_capacitive_derivative(const jd_system *system, int stage, const double *y,
                                          double *f) {
    used_lanes(system, stage, y, f, true);
}
