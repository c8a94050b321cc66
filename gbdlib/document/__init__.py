"""From executed chapters to a report's folder. It knows no epidemiology."""
