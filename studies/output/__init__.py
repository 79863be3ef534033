"""What every result is shown with: words, tables, figures, pages and files."""
