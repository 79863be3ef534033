"""Words from control laws that are not modelled, for which "did you mean kp" would mislead."""

_LEADER = "a law that listens to the platoon's leader, such as PATH or Flatbed"
_CONSENSUS = "a consensus law, which weighs several neighbours"
_OTHER_LAWS = {
    **dict.fromkeys(("c1", "xi", "omega_n", "omegan", "path", "flatbed", "rajamani"), _LEADER),
    **dict.fromkeys(("alpha1", "alpha2", "alpha3", "alpha4", "alpha5", "leader"), _LEADER),
    **dict.fromkeys(("consensus", "topology", "laplacian", "adjacency"), _CONSENSUS),
    **dict.fromkeys(("neighbours", "neighbors"), _CONSENSUS),
    **dict.fromkeys(("mpc", "idm"), "a law that is not linear"),
}


def other_law(word: str) -> str | None:
    """Explain a key or a name that belongs to a law outside the model."""
    parts = (word, *word.replace("-", "_").split("_"))
    law = next((_OTHER_LAWS[part] for part in parts if part in _OTHER_LAWS), None)
    return law and (
        f"belongs to {law}. That is not modelled: only linear laws that follow the one car in "
        'front are, controller.law = "ploeg" and "direct". Its gains do not translate into theirs.'
    )
