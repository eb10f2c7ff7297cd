"""Plain sentences, to see how a network takes ordinary text."""

SAMPLES = {
    "en": (
        "When the train came into the station, there was nobody on the platform to meet her. She had not been there "
        "for many years, and the town seemed much smaller than she remembered. The government has said that it will "
        "not change the law this year, but most people believe that something must be done about the cost of living."
    ),
    "fr": (
        "Quand le train est entré dans la gare, il n'y avait personne sur le quai pour l'attendre. Elle n'était pas "
        "revenue depuis des années, et la ville lui parut beaucoup plus petite que dans son souvenir. Le gouvernement "
        "a déclaré qu'il ne changerait pas la loi cette année, mais la plupart des gens pensent qu'il faut agir."
    ),
}
# Almost any word may come next.
BLAND_CONTEXTS = {"en": ["And"], "fr": ["Et"]}
