"""From observed ratings, such as Yelp's reviews, to an instance of predicted ones."""

from fastopt.inputs.reviews.pipeline import from_reviews

__all__ = ["from_reviews"]
