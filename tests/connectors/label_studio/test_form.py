import pytest

from labelbroker.connectors.label_studio.api import LabelStudio, LabelStudioError
from labelbroker.connectors.label_studio.form import CHOICES, TABLE, Form, default_config


def fill(config, data, problem="", **label):
    x = {"carat": 0.1 + 0.2, "cut": "Ideal"}
    query = {"x": x, "data": data, "point_id": None}
    return Form.parse(config, None).fill(query, label, problem)


def test_every_column_of_a_query_is_in_the_table():
    shown = {"price_tag_photo": "https://localhost/1.png", "cut": "good", "note": "a\0b"}
    assert fill(default_config(()), shown, name="price")[TABLE] == {
        "carat": "0.3",
        "cut": "Ideal",
        "price_tag_photo": "https://localhost/1.png",
        "cut (data)": "good",
        "note": "a\ufffdb",
    }


def test_every_variable_of_a_users_config_is_filled():
    config = """<View><Header value="Cut: $cut"/><Text name="a" value="$text"/>
        <Text name="b" value="$price"/><Image name="c" value="$photo_url"/>
        <Audio name="d" value="$sound"/><Rating name="stars" toName="a"/></View>"""
    data = {"text": "Shiny.", "Photo (URL)": "/1.png"}
    filled = fill(config, data, "Why.", name="price", unit="USD", min=0)
    assert (filled["cut"], filled["photo_url"], filled["sound"]) == ("Ideal", "/1.png", "")
    assert filled["text"] == "Why.\n\nShiny."
    assert filled["price"].startswith("Enter the price, in USD (at least 0).\n\ncarat: 0.3\n")


def test_the_answer_is_taken_from_one_clear_control():
    def control(*names):
        tags = "".join(f'<TextArea name="{name}"/>' for name in names)
        return Form.parse(f"<View>{tags}</View>", "Price").control

    assert [control("a"), control("a", "y"), control("a", "price")] == ["a", "y", "price"]
    with pytest.raises(LabelStudioError, match='name="y"'):
        control("a", "b")


def test_choices_go_into_a_tasks_data_and_never_into_the_config():
    choices = [{"name": "<b>", "value": 0}, {"name": "$5", "value": 1}]
    form = Form.parse(default_config((), has_choices=True), None, choices)
    filled = form.fill({"x": [], "data": None, "point_id": None}, {"choices": choices})
    assert form.control_tag == "Choices"
    assert filled[CHOICES] == [{"value": "<b>"}, {"value": "\uff045", "alias": "$5"}]


def test_a_users_choices_take_the_answer_only_if_they_are_the_labels():
    config = '<View><TextArea name="a"/><Choices name="b"><Choice value="Yes"/></Choices></View>'
    kinds = ([], [{"name": "high"}], [{"name": "no"}, {"name": "yes"}])
    assert [Form.parse(config, None, choices).control for choices in kinds] == ["a", "a", "b"]


def test_an_image_columns_name_cannot_change_the_config():
    form = Form.parse(default_config(('a"/><HyperText value="$b',)), None)
    assert sorted(form.variables.values()) == ["Image", "Table", "Text", "Text"]


@pytest.mark.parametrize("page", ["", "/", "/api", "/projects/", "/projects/3/data?tab=1"])
def test_any_of_its_pages_serves_as_label_studios_address(page):
    with LabelStudio(f"http://localhost:9/studio{page}", "token") as api:
        assert api.address == "http://localhost:9/studio"
