"""Where the lines of a map meet each other, and where buildings and plants join them."""

from bisect import bisect, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import networkx as nx
import numpy as np
import shapely
from networkx.utils import UnionFind

Station = tuple[int, float]  # a line, and the metres along it
EndNames = tuple[str | None, str | None]

TOUCHING_M = 0.01
# A gap is no gap where the way round is hardly longer, as at a short fitting.
_DETOUR = 3.0
# A house's centre may lie nearer to a passing main than to the end of its own service pipe.
_DEAD_END_PULL = 1.5
_TRENCH_M, _SHORTEST_TWIN_M = 1.5, 5.0


class Routes:
    """Lines in metres, cut at stations. Stations that are joined form a node."""

    def __init__(
        self, lines: Sequence[shapely.LineString], names: Sequence[EndNames], snap_m: float
    ) -> None:
        self._lines, self._snap_m = np.array(lines), snap_m
        self._tree = shapely.STRtree(lines)
        self._cuts = [[0.0, line.length] for line in lines]
        self._ends = [(line, at) for line, cuts in enumerate(self._cuts) for at in cuts]
        self._graph = nx.Graph()
        for line, (start, end) in enumerate(self._cuts):
            self._graph.add_edge((line, start), (line, end), weight=end)
        self._nodes = UnionFind()
        self.gaps: list[tuple[float, Station]] = []  # that were bridged, with their widths in m
        self.named = self._join_by_name(names)
        self.crossings: list[shapely.Point] = []  # at which lines were not joined

    def join_lines(self, buildings: Sequence[shapely.Geometry]) -> None:
        if ends := [end for end in self._ends if end not in self.named]:
            self._join_by_distance(ends, shapely.STRtree(buildings))
        self.crossings = list(self._join_at_shared_corners())

    def node(self, station: Station) -> Station:
        return self._nodes[station]

    def pieces(self, line: int) -> list[tuple[Station, Station]]:
        return list(pairwise((line, at) for at in self._cuts[line]))

    def points(self, stations: Sequence[Station]) -> list[shapely.Point]:
        lines, metres = [line for line, _ in stations], [at for _, at in stations]
        return list(shapely.line_interpolate_point(self._lines[lines], metres))

    def heights_m(self) -> dict[Station, float]:
        """Of the ends of lines that have one."""
        heights = [line.coords[end][2] for line in self._lines for end in (0, -1)]
        return {end: height for end, height in zip(self._ends, heights, strict=True) if height}

    def attach(
        self, sites: Sequence[shapely.Geometry], reach_m: Sequence[float]
    ) -> Iterator[tuple[Station | None, float]]:
        """For each site its station, if a line is within its reach, and how far that is."""
        dead_ends = [end for end in self._ends if self._graph.degree[end] == 1]
        tips = shapely.STRtree(self.points(dead_ends))
        for site, most_m in zip(sites, reach_m, strict=True):
            line = int(self._tree.nearest(site))
            distance_m = site.distance(self._lines[line])
            tip = tips.nearest(site) if dead_ends else 0
            tip_m = site.distance(tips.geometries[tip]) if dead_ends else np.inf
            if tip_m <= min(_DEAD_END_PULL * distance_m + TOUCHING_M, most_m):
                yield dead_ends[tip], tip_m
            elif distance_m <= most_m:
                foot = shapely.get_point(shapely.shortest_line(self._lines[line], site), 0)
                yield self._cut(line, self._lines[line].project(foot)), distance_m
            else:
                yield None, distance_m

    def side_by_side(self) -> list[int]:
        """The lines that share their trench with another, as a supply and its return would."""
        long = np.flatnonzero(shapely.length(self._lines) > _SHORTEST_TWIN_M)
        accompanied = set(long.tolist())
        lines = self._lines[long]

        def neighbours(along_m: np.ndarray) -> set[tuple[int, int]]:
            points = shapely.line_interpolate_point(lines, np.maximum(along_m, 0.0))
            at, other = self._tree.query(points, predicate="dwithin", distance=_TRENCH_M)
            return set(zip(long[at].tolist(), other.tolist(), strict=True))

        for part in (0.3, 0.5, 0.7):
            # A line that only branches off is near to one of the two points at most.
            before, after = (
                neighbours(part * shapely.length(lines) + by * _TRENCH_M) for by in (-1.5, 1.5)
            )
            accompanied &= {line for line, other in before & after if line != other}
        return sorted(accompanied)

    def _join_by_name(self, names: Sequence[EndNames]) -> dict[Station, str]:
        lines_at = defaultdict(list)
        for line, pair in enumerate(names):
            for name in filter(None, pair):
                lines_at[name].append(line)

        def misfit_m(line: int, pair: Sequence[str | None]) -> float:
            ends = self.points([(line, 0.0), (line, self._cuts[line][-1])])
            others = ([at for at in lines_at.get(name or "", ()) if at != line] for name in pair)
            apart = (
                shapely.distance(e, self._lines[at]) for e, at in zip(ends, others, strict=True)
            )
            return sum(min(distances_m, default=0.0) for distances_m in apart)

        named: dict[Station, str] = {}
        first: dict[str, Station] = {}
        for line, pair in enumerate(names):
            # A line is often drawn against the order of its ends' names.
            if any(pair) and misfit_m(line, pair[::-1]) < misfit_m(line, pair):
                pair = (pair[1], pair[0])
            for at, end_name in zip(self._cuts[line], pair, strict=True):
                if end_name:
                    named[line, at] = end_name
                    self._join(first.setdefault(end_name, (line, at)), (line, at))
        return named

    def _join_by_distance(self, ends: list[Station], buildings: shapely.STRtree) -> None:
        points = np.array(self.points(ends))
        housed = set(buildings.query(points, predicate="dwithin", distance=self._snap_m)[0])
        near, lines = self._tree.query(points, predicate="dwithin", distance=self._snap_m)
        gaps_m = shapely.distance(points[near], self._lines[lines])
        along_m = shapely.line_locate_point(self._lines[lines], points[near])
        offers = []
        for at, line, gap_m, metres in zip(near, lines.tolist(), gaps_m, along_m, strict=True):
            if line == ends[at][0]:  # its own other end, if it is a ring
                metres = self._cuts[line][-1] - ends[at][1]
                gap_m = points[at].distance(self._lines[line].interpolate(metres))
            if gap_m <= self._snap_m:
                is_doubtful = gap_m > TOUCHING_M and at in housed
                offers.append((is_doubtful, float(gap_m), ends[at], line, float(metres)))
        for is_doubtful, gap_m, end, line, metres in sorted(offers):
            # A service pipe that ends at its house closes no loop with a line that passes by.
            if is_doubtful and nx.has_path(self._graph, end, (line, 0.0)):
                continue
            if gap_m > TOUCHING_M:
                if self._is_close_by_pipe(end, line, metres):
                    continue
                self.gaps.append((gap_m, end))
            self._join(end, self._cut(line, metres))

    def _join_at_shared_corners(self) -> Iterator[shapely.Point]:
        """Lines that cross are joined if both have a corner there. Yields the other crossings."""
        for one, other in self._tree.query(self._lines, predicate="crosses").T.tolist():
            if one > other:
                continue
            pair = self._lines[[one, other]]
            corners = [shapely.multipoints(line.coords) for line in pair]
            for point in shapely.get_parts(shapely.intersection(*pair)):
                one_m, other_m = shapely.line_locate_point(pair, point).tolist()
                if shapely.distance(point, corners).max() <= TOUCHING_M:
                    self._join(self._cut(one, one_m), self._cut(other, other_m))
                elif not self._is_close_by_pipe(self._nearest_cut(one, one_m), other, other_m):
                    yield point

    def _is_close_by_pipe(self, start: Station, line: int, metres: float) -> bool:
        most_m = _DETOUR * self._snap_m
        way_m = nx.single_source_dijkstra_path_length(self._graph, start, cutoff=most_m)
        return any(
            way + abs(at - metres) <= most_m for (on, at), way in way_m.items() if on == line
        )

    def _nearest_cut(self, line: int, metres: float) -> Station:
        return line, min(self._cuts[line], key=lambda at: abs(at - metres))

    def _cut(self, line: int, metres: float) -> Station:
        """The station there: a new one, unless one is within the snapping distance."""
        nearest, cuts = self._nearest_cut(line, metres), self._cuts[line]
        if abs(nearest[1] - metres) <= self._snap_m:
            return nearest
        after = bisect(cuts, metres)
        neighbours = [(line, at) for at in cuts[after - 1 : after + 1]]
        self._graph.remove_edge(*neighbours)
        for neighbour in neighbours:
            self._graph.add_edge(neighbour, (line, metres), weight=abs(neighbour[1] - metres))
        insort(cuts, metres)
        return line, metres

    def _join(self, one: Station, other: Station) -> None:
        if one != other and not self._graph.has_edge(one, other):
            self._graph.add_edge(one, other, weight=0.0)
        self._nodes.union(one, other)
