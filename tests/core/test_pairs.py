import numpy as np
import pytest

import fastopt


def test_a_score_that_is_no_number_is_refused_by_name(diners):
    def mine(round):
        score = round.pairs.value.copy()
        score[2:] = np.nan
        return fastopt.Allocation(round.pairs.best_per_service(score, round.quota))

    with pytest.raises(fastopt.InputError, match="NaN as the score of 'bob' for 'bistro'"):
        fastopt.run(diners, mine)
