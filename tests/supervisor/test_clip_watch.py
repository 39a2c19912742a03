from bridge.mapping.load import parse_mapping
from bridge.supervisor.watches.clips import ClipWatch
from tests.support import fseq
from tests.support.mappings import one_chain


def test_a_clip_that_arrives_while_the_decoder_says_that_it_is_missing_is_no_fault(tmp_path):
    text = one_chain("idle: dawn", pixels=1, above="looks: {dawn: {clip: dawn.fseq}}\n")
    (clip := tmp_path / "dawn.fseq").write_bytes(fseq.version_1([bytes(3)]))
    watch = ClipWatch(lambda *_: None)
    watch.follow(parse_mapping(text.encode(), str(tmp_path / "show.yaml")))
    watch.judge(str(clip), "does not exist")
    watch.judge(str(clip), "")  # the decoder has opened it
    assert watch.faults() == []
