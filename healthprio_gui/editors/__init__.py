"""The pages and dialogs that edit a model."""
