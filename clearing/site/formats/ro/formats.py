"""What Django's Romanian formats lack. Its `M` always gives a capital, which Romanian months do not have."""

SHORT_YEAR_MONTH_FORMAT = "N Y"
