from labelbroker.tables import blind_data, blind_features


def test_the_label_and_guesses_of_it_are_hidden_at_any_depth():
    hidden = {
        "Price (USD)": "$1,200",
        "sale_price": 3,
        "proxy": 4,
        "model_prediction": 5,
        "estimate": 6,
        "label": 7,
        "y": 8,
    }
    shown = {"price_tag_photo": "https://localhost/1.png", "price note": "high", "height": 2}
    data = {**hidden, **shown, "offers": [{"price": 9, "shop": 10}]}
    assert blind_data(data, ("carat",), "price") == {**shown, "offers": [{"shop": 10}]}


def test_y_beside_x_is_a_coordinate():
    assert blind_data({"y": 4.1}, ("x", "z"), "price") == {"y": 4.1}
    assert blind_data({"y": 4.1}, ("x", "z"), "y") == {}


def test_only_features_that_guess_the_label_are_hidden():
    shown = {"list price": 1, "estimated delivery": 2}
    assert blind_features({**shown, "estimated price": 3, "predicted": 4}, "price") == shown
