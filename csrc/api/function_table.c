/* The table of function pointers through which Python extensions call the core. */
#include "jdiode_table.h"

const jdiode_table *jdiode_get_table(void) {
    static const jdiode_table table = {
        .version = JDIODE_TABLE_VERSION,
        .size = sizeof(jdiode_table),
        .critical_currents = jdiode_critical_currents,
        .mean_voltage = jdiode_mean_voltage,
        .step_edges = jdiode_step_edges,
        .trajectory = jdiode_trajectory,
        .status_message = jdiode_status_message,
        .simd_available = jdiode_simd_available,
        .waveform_critical_currents = jdiode_waveform_critical_currents,
        .waveform_mean_voltage = jdiode_waveform_mean_voltage,
        .waveform_step_edges = jdiode_waveform_step_edges,
        .waveform_trajectory = jdiode_waveform_trajectory,
        .noisy_voltage = jdiode_noisy_voltage,
        .squid_critical_currents = jdiode_squid_critical_currents,
        .squid_mean_voltage = jdiode_squid_mean_voltage,
        .squid_step_edges = jdiode_squid_step_edges,
        .squid_trajectory = jdiode_squid_trajectory,
    };
    return &table;
}
