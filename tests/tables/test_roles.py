import pytest

from labelbroker.tables import (
    Feature,
    Schema,
    column_roles,
    propose_roles,
    shown_data,
    shown_features,
    with_label_renamed,
    with_roles,
)

REVIEW = "It arrived late, and the box had been opened on the way."


def schema_of(*features, samples=(), label="price", has_roles=True):
    schema = Schema(tuple(map(Feature, features)), has_roles=has_roles)
    return Schema.from_data(propose_roles(schema, samples, label).to_data())


@pytest.mark.parametrize("has_roles", [True, False], ids=["new", "from before roles"])
class TestWhatNamesPropose:
    def test_the_label_and_guesses_of_it_are_hidden_at_any_depth(self, has_roles):
        hidden = {"Price (USD)": "$1,200", "sale_price": 3, "proxy": 4, "model_prediction": "dear"}
        hidden |= {"estimate": 6, "label": "yes", "y": 8}
        shown = {"price_tag_photo": "https://localhost/1.png", "price note": "high", "height": 2}
        data = {**hidden, **shown, "offers": [{"price": 9, "shop": 10}]}
        schema = schema_of("carat", samples=[data], has_roles=has_roles)
        assert shown_data(schema, data, "price") == {**shown, "offers": [{"shop": 10}]}

    @pytest.mark.parametrize(("label", "shown"), [("price", {"y": 4.1}), ("y", {})])
    def test_y_beside_x_is_a_coordinate(self, has_roles, label, shown):
        schema = schema_of("x", "z", samples=[{"y": 4.1}], label=label, has_roles=has_roles)
        assert shown_data(schema, {"y": 4.1}, label) == shown

    def test_only_features_that_guess_the_label_are_hidden(self, has_roles):
        shown = {"list price": 1, "estimated delivery": 2}
        features = {**shown, "estimated price": 3, "predicted": 4}
        schema = schema_of(*features, has_roles=has_roles)
        assert shown_features(schema, features, "price") == shown

    def test_the_users_word_beats_any_name(self, has_roles):
        data = {"GPT 4": "yes", "GPT 4 (7)": "yes", "rival price": 3}
        schema = schema_of("predicted", "a", samples=[data], has_roles=has_roles)
        told = {"gpt_4": "label", "rival price": "shown", "predicted": "feature", "a": "hidden"}
        schema = with_roles(schema, told)
        assert shown_data(schema, data, "price") == {"rival price": 3}
        assert shown_features(schema, {"predicted": 1, "a": 2}, "price") == {"predicted": 1}


def test_a_role_is_proposed_once_and_then_holds_for_every_value():
    samples = [{"response": REVIEW, "llm_toxic": "yes"}, {"response": "42", "llm_toxic": "no"}]
    schema = schema_of("a", samples=samples, label="llm_toxic")
    later = {"response": "7", "llm_toxic": REVIEW}
    assert propose_roles(schema, [later], "llm_toxic") is schema
    assert shown_data(schema, later, "llm_toxic") == {"response": "7"}
    assert [(each.name, each.role, each.shown) for each in column_roles(schema, "llm_toxic")] == [
        ("a", "feature", True),
        ("response", "shown", True),
        ("llm_toxic", "label", False),
    ]


def test_a_second_column_of_a_hidden_name_is_hidden_too():
    data = {"judge": "yes", "judge (4)": "no"}
    schema = propose_roles(with_roles(schema_of("a"), {"judge": "hidden"}), [data], None)
    assert shown_data(schema, data, None) == {}


def test_renaming_the_label_hides_more_and_never_less():
    data = {"price": 1, "cost": 2, "cost in usd": 3, "height": 4}
    schema = with_label_renamed(schema_of("a", samples=[data]), [data], "cost")
    assert shown_data(schema, data, "cost") == {"height": 4}


def test_endless_new_keys_do_not_grow_the_schema_or_slip_through():
    samples = [{f"key{number}": 1} for number in range(3000)] + [{"price": 2}]
    schema = schema_of("a", samples=samples)
    assert len(schema.roles) < 1100
    assert shown_data(schema, {"key2999": 1, "price": 2}, "price") == {"key2999": 1}
