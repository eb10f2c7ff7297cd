"""A column of true words beside the guesses, and other columns that are not read."""

import json

import pyarrow as pa
import pytest

from tests.formats.lists import as_parquet, faults, read

pd = pytest.importorskip("pandas")

WRITERS = {
    "csv": lambda record: pd.DataFrame([record]).to_csv(),
    "tsv": lambda record: pd.DataFrame([record]).to_csv(sep="\t", index=False),
    "jsonl": json.dumps,
    "parquet": lambda record: as_parquet(table=pa.Table.from_pylist([record])),
}
every_format = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
GUESS_NAMES = ["prediction", "Predicted Word", "pred", "y_pred", "guess", "output", "top1", "gpt2_word", "next_word"]
GUESS_NAMES += ["prediction_gpt2", "predictions_gpt2", "output_gpt2", "model_answer", "most likely", "next"]


@every_format
@pytest.mark.parametrize(
    "columns",
    [
        *({"word": "chat", name: "le", "prob": 0.5} for name in GUESS_NAMES),
        {"token": "chat", "predicted": "le"},
        {"word": "chat", "predictions": ["le", "été"]},
        {"word": "chat", "candidates": ["le", "été"], "probs": [0.5, 0.25]},
        {"words": ["chat"], "predictions": ["le"], "bets": [0.5]},
        {"words": ["chat"], "tokens": ["le"]},
        {"tokens": ["chat"], "gpt2_tokens": ["le"], "probs": [0.5]},
        {"words": ["chat", "été"], "prediction": "le", "prob": 0.5},
    ],
    ids=lambda columns: "-".join(columns),
)
def test_two_columns_that_could_hold_the_guesses_are_named(write, columns):
    first, second, *_ = columns
    [fault] = faults(write({"id": 1, **columns}), [1])
    assert f'both "{first}" and "{second}" could hold the guesses'.lower() in fault.lower()


@pytest.mark.parametrize("name", ["jsonl", "parquet", "csv"])
def test_so_are_two_fields_of_a_lists_entries(name):
    record = {"id": 1, "words": [{"word": "chat", "guess": "le", "bet": 0.5}]}
    assert 'both "word" and "guess"' in faults(WRITERS[name](record), [1])[0]


@every_format
@pytest.mark.parametrize(
    ("columns", "unread"),
    [
        ({"word": "le", "prob": 0.5}, {"answer": "chat"}),
        ({"prediction": "le", "prob": 0.5}, {"target": "chat"}),
        ({"word": "le", "prob": 0.5}, {"true_word": "chat"}),
        ({"word": "le", "prob": 0.5}, {"token": 17}),
        ({"word": "le", "prob": 0.5}, {"pred_pos": "DET"}),
        ({"word": "le", "prob": 0.5}, {"prediction_method": "greedy"}),
        ({"word": "le", "prob": 0.5}, {"generated_by": "gpt2"}),
        ({"word": "le", "prob": 0.5}, {"is_best": "yes"}),
        ({"word": "le", "prob": 0.5}, {"n_tokens": "one"}),
        ({"words": ["le"], "probs": [0.5]}, {"tokens": ["chat", "été"]}),
        ({"words": ["le"], "bets": [0.5]}, {"prediction": "le"}),
        ({"words": ["le"], "bets": [0.5]}, {"tokens": ["chat", "été"]}),
    ],
)
def test_any_other_column_is_left_out_with_a_notice(write, columns, unread, notices):
    assert read(write({"id": 1, **unread, **columns}), [1]) == {1: (["le"], [0.5])}
    guesses, _ = columns
    [left_out] = unread
    assert notices.messages == [f'Warning: Read the submission\'s guesses from "{guesses}", and left out "{left_out}".']


def test_a_missing_number_is_no_guess():
    assert read("id,word,bet,token\n1,le,0.5,17\n1,chat,0.25,NA\n", [1]) == {1: (["le", "chat"], [0.5, 0.25])}


@every_format
def test_the_best_word_may_stand_beside_a_list_without_bets(write):
    assert read(write({"id": 1, "words": ["le", "chat"], "top1": "le"}), [1])[1][0] == ["le", "chat"]


@every_format
def test_a_plain_submission_draws_no_notice(write, notices):
    read(write({"id": 1, "words": ["le"], "bets": [0.5]}), [1])
    assert notices.messages == []
