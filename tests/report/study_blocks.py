"""The blocks of a study's report, without the cost of rendering them."""

from sdmodels.report import drawing
from sdmodels.report.study.blocks import Folded
from sdmodels.report.study.registry import registered_sections


def unfolded(blocks):
    """The blocks in order, with the content of each folded one in its place."""
    for block in blocks:
        if isinstance(block, Folded):
            yield block.title
            yield from unfolded(block.blocks)
        else:
            yield block


def all_blocks(answers):
    """Those of every section, each after its summaries."""
    blocks = []
    with drawing.style():
        for section in registered_sections():
            blocks += [sentence for summary in section.summaries for sentence in summary.sentences(answers)]
            blocks += unfolded(section.blocks(answers))
    return blocks
