"""Made-up reviews with planted tastes, in the format of Yelp's files."""

import json

import numpy as np
import pandas as pd

GROUPS = 3
NO_MINIMUMS = {"min_user_reviews": 0, "min_service_reviews": 0}


def group_of(name):
    return int(name[2:]) % GROUPS


def planted(users=90, services=30, reviews_each=15):
    """Users like the services of their own group. Ids start with a dash, as some of Yelp's do."""
    rng = np.random.default_rng(0)
    rows = []
    for user in range(users):
        for service in rng.choice(services, reviews_each, replace=False):
            liking = 4.5 if user % GROUPS == service % GROUPS else 2.5
            stars = np.clip(np.rint(rng.normal(liking, 0.6)), 1, 5)
            rows.append((f"-u{user}", f"-b{service}", stars))
    return frame(rows)


def frame(rows):
    return pd.DataFrame(rows, columns=["user_id", "business_id", "stars"])


def write_reviews(path, reviews):
    rest = {"useful": 0, "text": 'Très "bon" {10/10}\nAgain!', "date": "2018-07-07 22:09:11"}
    records = enumerate(reviews.to_dict("records"))
    return _write(path, ({"review_id": f"r{n}", **record, **rest} for n, record in records))


def write_businesses(path, city_of):
    attributes = [None, {"WiFi": "u'free'"}, {"BikeParking": "True"}]
    records = (
        {
            "business_id": name,
            "name": "Café",
            "city": city,
            "stars": 3.5,
            "attributes": attributes[n % 3],
        }
        for n, (name, city) in enumerate(city_of.items())
    )
    return _write(path, records)


def _write(path, records):
    lines = (json.dumps(record, ensure_ascii=False) + "\n" for record in records)
    path.write_bytes("".join(lines).encode())
    return path
