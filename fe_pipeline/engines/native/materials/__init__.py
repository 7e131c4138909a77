"""The uniaxial laws, one to a module. Tension is positive.

A fibre's module has its constants, `Law`, of which the first is the initial modulus; what eight
fibres remember, `History`; `start`, which gives both for a material; `respond`, which gives the
stress and the tangent at a trial strain; and `remember`, which gives the stress and the new
history once that strain is accepted.
"""
