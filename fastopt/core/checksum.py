"""A digest of an instance's data. The library's records hold it, so its recipe cannot change."""

import hashlib
import json

import numpy as np

from fastopt.core.days import in_round
from fastopt.core.instance import Instance


def checksum(instance: Instance) -> str:
    """SHA-256 of the problem itself. Names, file formats and the order of rows do not count."""
    arrivals = instance.arrivals
    outline = {
        "top_n": int(instance.top_n),
        "users": instance.user_ids.tolist(),
        "services": instance.service_ids.tolist(),
        "attending": None if arrivals is None else [len(users) for users in arrivals],
    }
    digest = hashlib.sha256(json.dumps(outline).encode())
    for numbers in (instance.offsets, instance.service, instance.capacity, *(arrivals or ())):
        digest.update(np.ascontiguousarray(numbers, dtype="<i8").data)
    digest.update(np.ascontiguousarray(instance.rating, dtype="<f8").data)
    if instance.by_round is not None:
        digest.update(json.dumps(instance.by_round.labels).encode())
        for number in range(1, len(instance.by_round.labels) + 1):
            today = in_round(instance, number)
            for numbers in (today.offsets, today.service, today.capacity):
                digest.update(np.ascontiguousarray(numbers, dtype="<i8").data)
            digest.update(np.ascontiguousarray(today.rating, dtype="<f8").data)
    for own in instance.moments or ():
        digest.update(np.ascontiguousarray(own.moment, dtype="<f8").data)
    return digest.hexdigest()
