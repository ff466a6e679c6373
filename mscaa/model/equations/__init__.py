"""The equations of docs/model.md. Start at `objective.evaluate`, which calls the rest in order."""
