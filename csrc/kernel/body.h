/* One whole kernel, named JD_KERNEL, for the instruction set that the including file selects. */
#include "kernel.h"
#include "simd.h"

/* The order matters, since each part may use those above it. */
// clang-format off
#include "series_body.h"
#include "drive_body.h"
#include "overdamped_body.h"
#include "capacitive_body.h"
#include "rough_body.h"
#include "langevin_body.h"
#include "density_body.h"
#include "loop_body.h"
#include "maps_body.h"
#include "stepper_body.h"
// clang-format on

const jd_kernel JD_KERNEL = {
    .step = take_step,
    .dense = dense_output,
    .rough_step = rough_step,
    .shared_derivative = shared_derivative,
    .turn_derivative = turn_derivative,
    .moebius_derivative = moebius_derivative,
    .loop_derivative = loop_derivative,
    .lane_derivative = lane_derivative,
    .capacitive_derivative = capacitive_derivative,
    .waveform_turn_derivative = waveform_turn_derivative,
    .sampled_lane_derivative = sampled_lane_derivative,
    .sampled_capacitive_derivative = sampled_capacitive_derivative,
    .width = {WIDTH, WIDTH32},
    .turn_frame = turn_frame,
    .density_step = density_step,
    .langevin = langevin_steps,
    .series = evaluate_series,
    .look_up = look_up,
    .displace = displace,
    .displace_chebyshev = displace_chebyshev,
    .combine = combine,
    .solve = solve,
    .roughness = roughness,
    .add_multiple = add_multiple,
    .dot = dot,
    .sum_of_squares = sum_of_squares,
    .sum_of_weighted_squares = sum_of_weighted_squares,
    .largest_square = largest_square,
    .sum_of_reciprocals = sum_of_reciprocals,
};
