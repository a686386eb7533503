"""LTE's channel quality indicators (CQI) 1 to 15."""

# 3GPP TS 36.213, Table 7.2.3-1.
CQI_EFFICIENCY_BPS_HZ = (
    *(0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766, 1.9141),
    *(2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547),
)

# Not standardised: these are the Vienna LTE link-level simulator's, for 10% block errors.
CQI_THRESHOLDS_DB = (
    *(-6.934, -5.147, -3.18, -1.254, 0.761, 2.70, 4.697, 6.528),
    *(8.576, 10.37, 12.3, 14.18, 15.89, 17.82, 19.83),
)
