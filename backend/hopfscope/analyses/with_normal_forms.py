"""The analyses `scan` and `map` with their normal forms attached."""

from collections.abc import Sequence
from dataclasses import replace

from hopfscope.analyses.map.analysis import combine_and_trace, stability_map
from hopfscope.analyses.map.criticality import attach_to_boundary
from hopfscope.analyses.map.meeting_forms import attach_to_points
from hopfscope.analyses.map.schema import MapRequest, MapResult
from hopfscope.analyses.map.special_points import attach_special_points, search_special_points
from hopfscope.analyses.scan.analysis import parameter_scan
from hopfscope.analyses.scan.normal_forms import attach_to_scan
from hopfscope.analyses.scan.schema import ScanRequest, ScanResult
from hopfscope.core.work import Payload, Work


def scan_with_normal_forms(request: ScanRequest, work: Work) -> ScanResult:
    return attach_to_scan(request, parameter_scan(request, work.portion(0, 0.9)), work.portion(0.9, 1))


def _combine(request: MapRequest, parts: Sequence[Payload], outcomes: Sequence[Payload], work: Work) -> MapResult:
    result, traced = combine_and_trace(request, parts, outcomes, work.portion(0, 0.6))
    if request.normal_forms and traced:
        search = search_special_points(traced, work.portion(0.6, 0.8))
        known = [special.found for special in search.points.passed] if search else []
        attach_to_boundary(result, traced, known, work.portion(0.8, 0.9))
        attach_to_points(request, result, work.portion(0.9, 1))
        if search:
            attach_special_points(result, traced, search)
    return result


map_with_normal_forms = replace(stability_map, combine=_combine)
