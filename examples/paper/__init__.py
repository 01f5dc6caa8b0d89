"""Reproduce Zhuang, Su, Kawaguchi and Li (arXiv:2507.15040); see docs/paper.md."""
