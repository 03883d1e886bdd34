import json

import hopfscope
from hopfscope.jobs.answers import encode_answer


def test_the_quick_encoding_of_a_map_is_its_plain_one():
    x, y = {"name": "c", "from": 0.2, "to": 2, "points": 7}, {"name": "tau", "from": 0, "to": 3.5, "points": 5}
    result = hopfscope.map("maturation-delay", x=x, y=y)
    answer = json.loads(encode_answer(result, {}))
    assert answer == json.loads(result.model_dump_json())
    assert {count for row in answer["unstable_roots"] for count in row} >= {None, 0, 2}
