"""A varied field's name in words, for an axis or a column."""

_UNITS = {
    "_db": "dB",
    "_dbm": "dBm",
    "_hz": "Hz",
    "_km_h": "km/h",
    "_m_s": "m/s",
    "_mbit_s": "Mbit/s",
    "_m": "m",
    "_s": "s",
    "_slots": "slots",
}
_HEADINGS = {
    "n_subchannels": "Sub-channels",
    "max_active": "Most users in a slot",
    "max_rate": "Rate cap (bps/Hz)",
    "horizon": "Horizon (slots)",
    "fairness_window": "Fairness window (slots)",
}
_PREFIXES = {"n": "", "min": "least", "max": "largest"}
_ABBREVIATIONS = {"snr": "SNR", "sinr": "SINR", "sic": "SIC", "cqi": "CQI", "csi": "CSI", "k": "K"}


def field_heading(field: str) -> str:
    """edge_snr_db becomes "Edge SNR (dB)", and problem.power_price "Power price"."""
    name = field.removeprefix("problem.")
    if name in _HEADINGS:
        return _HEADINGS[name]
    suffix = next(filter(name.endswith, _UNITS), "")
    first, *others = name.removesuffix(suffix).split("_")
    words = [_PREFIXES.get(first, first), *others]
    text = " ".join(_ABBREVIATIONS.get(word, word) for word in words).strip() or name
    return text[0].upper() + text[1:] + (f" ({_UNITS[suffix]})" if suffix else "")
