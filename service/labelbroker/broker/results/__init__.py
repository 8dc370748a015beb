"""What the labels give: the model, predictions and the export."""
