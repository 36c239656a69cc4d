/* The drive in SIMD lanes: the counterpart of model/drive.h, and the only part of a kernel that
 * knows its shape. A cosine is computed here. A waveform has mostly been sampled beforehand; the
 * argument `sampled` is a constant, so that neither pays for the other. */

/* The drive of the lanes from i on, at a stage of their steps. */
typedef struct lane_drive {
    const jd_lane_model *model;
    size_t i;
    int stage;
    bool sampled;
    angle phase; /* of a cosine */
} lane_drive;

INLINE lane_drive drive_at_stage(const jd_lane_model *model, size_t i, int stage, bool sampled) {
    const pack u =
        madd(all(jd_dop853_c[stage]), load(model->drive_advance + i), load(model->drive_phase + i));
    const lane_drive drive = {model, i, stage, sampled, sincos_turns(u)};
    return drive;
}

/* base + the drive */
INLINE pack add_drive(pack base, lane_drive drive) {
    if (drive.sampled)
        return add(base, load(drive.model->samples->at[0][drive.stage] + drive.i));
    return madd(load(drive.model->j_ac + drive.i), drive.phase.cosine, base);
}

/* out[n - 1] = the drive's nth derivative in time, times lag^n, up to JD_DRIVE_DERIVATIVES. */
INLINE void lagged_drive(lane_drive drive, pack *out) {
    const jd_lane_model *model = drive.model;
    const pack delay = mul(load(model->lag + drive.i), load(model->angular_frequency + drive.i));
    pack j_ac = load(model->j_ac + drive.i);
    for (int n = 0; n < JD_DRIVE_DERIVATIVES; n++) {
        j_ac = mul(j_ac, n % 2 ? delay : sub(all(0), delay));
        out[n] = drive.sampled ? load(model->samples->at[n + 1][drive.stage] + drive.i)
                               : mul(j_ac, n % 2 ? drive.phase.cosine : drive.phase.sine);
    }
}

/* base + the drive at the phases u, for a model whose clock is the junction's phase. `fall` gets
 * minus the drive's slope, over omega. */
INLINE pack add_cosine(pack base, double j_ac, double omega, pack u, pack *fall) {
    const angle at = sincos_turns(u);
    *fall = mul(all(JD_TWO_PI * j_ac / omega), at.sine);
    return madd(all(j_ac), at.cosine, base);
}

/* The same for a waveform. */
INLINE pack add_waveform(pack base, double j_ac, double omega, const jd_turn_waveform *wave, pack u,
                         pack *fall) {
    u = add(u, all(wave->shift));
    if (wave->table->cells) {
        const pack value = look_up_pack(wave->table, u, fall);
        *fall = mul(all(-j_ac / omega), *fall);
        return madd(all(j_ac), value, base);
    }
    const angle at = sincos_turns(u);
    *fall = mul(all(j_ac / omega), less_shared_series(all(0), wave->slope, wave->slope->n, at));
    return nmadd(all(j_ac), less_shared_series(all(0), wave->value, wave->value->n, at), base);
}

/* Moves the drive of the Langevin lanes from i on through step n: a cosine by a rotation. */
INLINE void advance_drive(jd_langevin *m, size_t i, size_t n, bool narrow, bool sampled) {
    if (sampled) {
        store_some(m->drive_cosine + i, load(m->samples[n] + i), narrow);
        return;
    }
    const pack cosine = load(m->drive_cosine + i), sine = load(m->drive_sine + i);
    const pack by_cosine = load(m->turn_cosine + i), by_sine = load(m->turn_sine + i);
    store_some(m->drive_cosine + i, nmadd(sine, by_sine, mul(cosine, by_cosine)), narrow);
    store_some(m->drive_sine + i, madd(cosine, by_sine, mul(sine, by_cosine)), narrow);
}
