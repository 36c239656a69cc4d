"""Critical currents, I-V curves and Shapiro steps of Josephson diodes in the RSJ model."""
