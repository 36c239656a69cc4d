/* The right-hand side of the junction with capacitance. kernel.h gives the equations. */

enum { LAG_ORDER = 4 };

/* out[n - 1] = lag times the nth derivative of J, for n = 1 to LAG_ORDER. */
static void lagged_slopes(const jd_lane_model *model, size_t i, const double *x, pack *out) {
    const angle first = sincos_turns(load(x));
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

/* Takes beta x'' from `speed`, which holds the force F, to leave x' on the slow manifold.
 *
 * With d[n] = beta^n times the nth time derivative of x', the equation and its derivatives read
 * d[n] = beta^n F^(n) - d[n + 1], where Faa di Bruno's formula gives F^(n) from d[0..n - 1]. Each
 * pass through them gains a power of beta. */
static void follow_manifold(const jd_lane_model *model, size_t i, const angle *drive,
                            const double *x, double *speed) {
    pack j[LAG_ORDER], source[LAG_ORDER], rate[LAG_ORDER], d[LAG_ORDER];
    lagged_slopes(model, i, x, j);
    const pack lag = load(model->lag + i), force = load(speed);
    const pack delay = mul(lag, load(model->angular_frequency + i));
    pack size = load(model->amplitude + i);
    for (int n = 0; n < LAG_ORDER; n++) {
        size = mul(size, n % 2 ? delay : sub(all(0), delay));
        source[n] = mul(size, n % 2 ? drive->cosine : drive->sine);
        d[n] = rate[n] = all(0);
    }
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
    store(speed, d[0]);
}

static void inertial_derivative(const jd_system *system, int stage, const double *y, double *f) {
    const jd_lane_model *model = (const jd_lane_model *)system;
    const jd_series *current = &model->current;
    for (size_t i = 0; i < JD_LANES; i += PACK) {
        const pack phase = madd(all(jd_dop853_c[stage]), load(model->drive_advance + i),
                                load(model->drive_phase + i));
        const pack source = mul(load(model->amplitude + i), sincos_turns(phase).cosine);
        const pack ripple = less_series(source, current->sine + i, current->cosine + i, current->n,
                                        true, sincos_turns(load(y + i)));
        const pack bias = load(model->bias + i), w = load(y + JD_LANES + i);
        store(f + JD_LANES + i, mul(load(model->relaxation + i), sub(ripple, w)));
        pack speed = add(bias, w);
        if (model->any_slow) {
            const angle drive = sincos_turns(phase);
            const pack slow = load(model->slow + i);
            store(f + i, add(bias, ripple));
            follow_manifold(model, i, &drive, y + i, f + i);
            speed = madd(slow, load(f + i), nmadd(slow, speed, speed));
        }
        store(f + i, speed);
    }
}
