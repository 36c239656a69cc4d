/* Chooses how a period map is found and held: as links from link_table.c, or in pieces. */
#include "overdamped/period_map.h"

#include "overdamped/link_fit.h"

#include <string.h>

/* The phase is the clock only if it makes so many turns in a period, below which nothing is gained,
 * and if the kick is some fifty roundings or more. */
static const double LEAST_TURNS = 1.5, LEAST_KICK = 1e-14;
/* These affect only speed, and were set by profiling the maps of benchmarks/against_release.py. A
 * node of a table costs more than a fit at one bias, since all nodes take the steps of the fastest.
 * For SLOW_SPEED see `costs`. */
static const double NODE_COST = 1.2, SLOW_SPEED = 0.5;
/* The applications of the links after which pieces take their place. Covering the turn takes about
 * as many, so this is never twice the best choice; it halves the work on a very transparent
 * contact. */
enum { COVER_AFTER = 30 };

/* A push that lasts for `time`, on an orbit that forgets at this rate. */
static double remembered(double time, double rate) { return -expm1(-rate * time) / rate; }

/* An orbit forgets a change of the bias no faster than at the rate max|J'|. A turn lasts at least
 * 1 / top speed, and a shift of the phase at its end delays it by as much over the top speed. The
 * delay is also the integral of dt / x', which is at least the turn's duration squared, forgotten
 * no faster than the drive changes. That bound is the better under a slow drive. */
static double kick_of(const jd_rsj *rsj, jd_clock clock, double bias, double tol) {
    const double omega = rsj->drive.omega, speed = jd_rsj_top_speed(rsj, bias);
    if (clock == JD_DRIVE)
        return tol * remembered(1 / omega, rsj->cpr->steepness);
    const double strongest = fabs(bias) + jd_drive_peak(rsj->drive, bias);
    const double change = jd_drive_derivative_bound(rsj->drive, 1, JD_TWO_PI) + 1e-100;
    return tol * omega *
           jd_max(remembered(1 / speed, rsj->cpr->steepness) / speed,
                  remembered(1 / (strongest * strongest), change));
}

jd_clock jd_period_map_clock(const jd_rsj *rsj, double bias, double tol) {
    const jd_clock phase = bias > 0 ? JD_RISING_PHASE : JD_FALLING_PHASE;
    const bool runs = jd_rsj_phase_can_be_clock(rsj, bias, LEAST_TURNS);
    return runs && kick_of(rsj, phase, bias, tol) > LEAST_KICK ? phase : JD_DRIVE;
}

/* A range of biases, with the clock that serves all of it. */
static jd_range range_of(const jd_rsj *rsj, double low, double high, size_t count, double tol) {
    const jd_clock clock = jd_period_map_clock(rsj, low, tol);
    const bool alike = low == high || clock == jd_period_map_clock(rsj, high, tol);
    return (jd_range){alike ? clock : JD_DRIVE, low, high, 0, tol, count};
}

/* The cost of a table for a range, and of a fit for each of its uses. With the phase as the clock a
 * fit costs about 1 + SLOW_SPEED / least speed, and all nodes of a table cost as the slowest does.
 */
static void costs(const jd_rsj *rsj, jd_range range, double *table, double *fits) {
    *table = range.uses < 3 ? INFINITY : NODE_COST * jd_link_table_size(rsj, range);
    *fits = (double)range.uses;
    if (range.clock == JD_DRIVE)
        return;
    const double a = jd_rsj_least_speed(rsj, range.low), b = jd_rsj_least_speed(rsj, range.high);
    *table *= 1 + SLOW_SPEED / jd_min(a, b);
    *fits *= 1 + SLOW_SPEED / sqrt(a * b);
}

double jd_period_map_cost(const jd_rsj *rsj, double low, double high, size_t count, double tol) {
    double table, fits;
    costs(rsj, range_of(rsj, low, high, count, tol), &table, &fits);
    return jd_min(table, fits);
}

bool jd_period_map_expect(jd_period_map *map, jd_run *run, jd_ensemble *e, const jd_rsj *rsj,
                          double low, double high, size_t count, double tol) {
    const jd_range range = range_of(rsj, low, high, count, tol);
    double table, fits;
    costs(rsj, range, &table, &fits);
    if (table >= fits || jd_link_table_holds(&map->table, low, high, tol))
        return true;
    jd_link_table_fit(&map->table, run, &map->grids, e, rsj, range);
    return map->table.valid;
}

void jd_period_map_expect_drives(jd_period_map *map, jd_run *run, jd_ensemble *e, const jd_rsj *rsj,
                                 jd_range range, double each) {
    map->sheet.valid = false;
    if (range.spread > 0 && NODE_COST * jd_link_table_size(rsj, range) < each * (double)range.uses)
        jd_link_table_fit(&map->sheet, run, &map->grids, e, rsj, range);
}

void jd_period_map_use(jd_period_map *map, jd_run *run, const jd_rsj *rsj) {
    map->table.valid = false;
    if (map->sheet.valid && jd_drive_is_on(rsj->drive))
        jd_link_table_slice(&map->sheet, run, rsj->drive.j_ac, &map->table);
}

bool jd_period_map_make(jd_period_map *map, jd_run *run, jd_ensemble *e, const jd_rsj *rsj,
                        double bias, double tol) {
    jd_link_table *table = &map->table;
    jd_chebyshev_prepare(&map->tables);
    map->pieces.count = map->used = 0;
    map->applications = 0;
    const bool held = jd_link_table_holds(table, bias, bias, tol);
    if (!held)
        jd_link_table_fit(table, run, &map->grids, e, rsj, range_of(rsj, bias, bias, 1, tol));
    jd_buffer *links = held ? &map->evaluated : &table->links;
    if (table->valid)
        map->used = jd_link_table_evaluate(table, run, bias, links, &map->turns);
    table->valid = held;
    map->links = links->data;
    map->clock = table->range.clock;
    map->kick = kick_of(rsj, map->clock, bias, tol);
    return map->used > 0;
}

bool jd_period_map_append(jd_period_map *map, jd_run *run, size_t modes, const double *terms,
                          double kick) {
    const size_t end = map->used + JD_LINK_HEAD + 2 * modes;
    if (end > JD_MOST_LINK_DOUBLES || !jd_buffer_reserve(run, &map->evaluated, end))
        return false;
    double *link = map->evaluated.data + map->used;
    link[JD_LINK_MODES] = (double)modes;
    link[JD_LINK_KICK] = kick;
    memcpy(link + JD_LINK_HEAD, terms, 2 * modes * sizeof *link);
    map->links = map->evaluated.data;
    map->used = end;
    return true;
}

void jd_period_map_give(jd_period_map *map, jd_map_function *apply, void *context, double turns,
                        double kick) {
    jd_chebyshev_prepare(&map->tables);
    map->clock = JD_DRIVE;
    map->pieces.count = 0;
    map->applications = 0;
    map->given = apply;
    map->context = context;
    map->turns = turns;
    map->kick = kick;
}

typedef struct chain {
    const jd_period_map *map;
    jd_run *run;
} chain;

static bool apply_links(void *context, jd_images *images) {
    const chain *c = context;
    if (c->map->given)
        return c->map->given(c->map->context, images);
    const double *link = c->map->links, *end = link + c->map->used;
    const double earlier = images->kick / jd_images_length(images);
    double own = 0, work = 0; /* kicks, each over the length of the images where it happens */
    while (link < end) {
        const size_t n = (size_t)link[JD_LINK_MODES];
        c->run->kernel->displace(n, link + JD_LINK_HEAD, images->x);
        own += link[JD_LINK_KICK] / jd_images_length(images);
        work += JD_LANES * (JD_EVALUATION_WORK + (double)n / 2);
        link += JD_LINK_HEAD + 2 * n;
    }
    const double length = jd_images_length(images);
    images->kick = earlier * length + jd_max(own * length, c->map->kick);
    return jd_run_spend(c->run, work);
}

bool jd_period_map_apply(jd_period_map *map, jd_run *run, jd_images *images) {
    chain c = {map, run};
    if (map->applications <= COVER_AFTER && map->applications++ == COVER_AFTER)
        jd_piecewise_cover(&map->pieces, run->kernel, &map->tables, apply_links, &c);
    return map->pieces.count ? jd_piecewise_apply(run, map->pieces.piece, map->pieces.count, images)
                             : apply_links(&c, images);
}

void jd_period_map_free(jd_period_map *map) {
    jd_buffer_free(&map->evaluated);
    jd_buffer_free(&map->return_maps);
    jd_buffer_free(&map->table.links);
    jd_buffer_free(&map->sheet.links);
    jd_grids_free(&map->grids);
}
