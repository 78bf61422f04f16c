"""No line crosses a new customs border, unless `cross_borders` says that it may."""

from collections.abc import Iterator

from planner.rules.rule import Eligibility, SiteTable
from planner.vectors import classes, pick


class Borders(Eligibility):
    """A line may come to its customer's customs area, and stay within the one that it is in."""

    @property
    def applies(self) -> bool:
        areas = self.arrays.network.site_area
        return not self.options.cross_borders and len(set(areas.tolist()) - {-1}) > 1

    def site_tables(self) -> Iterator[SiteTable]:
        of_site, customer = self.arrays.network.site_area, self.arrays.network.line_area
        home = pick(of_site, self.arrays.home_of(slice(None)), -1)
        kind, line = classes(customer, home)
        allowed = (of_site == customer[line, None]) | (of_site == home[line, None])
        allowed |= (of_site < 0) | ~allowed.any(axis=1, keepdims=True)  # where nothing is known, or all is abroad
        message = "the line would cross a new customs border (--cross-borders allows that)"
        yield SiteTable(kind, allowed, message, "is across a customs border")
