"""What the columns and axes of a position may be called, in every kind of file.

Each name is a `header_key`. Where a table has several, the first in these lists counts.
"""


def _angular(*stems: str) -> tuple[str, ...]:
    forms = ("{}", "{}_dd", "{}_deg", "decimal{}", "mid_{}", "{}_mid", "start_{}", "{}_start")
    forms_of_sources = ("{}_dd_start", "shoot{}", "nav_{}")
    return tuple(form.format(stem) for form in (*forms, *forms_of_sources) for stem in stems)


LONGITUDE = (*_angular("lon", "longitude", "long", "lng"), "si_long")
LATITUDE = (*_angular("lat", "latitude"), "si_lati")
