"""Run chapters: papermill, kernels, inline expressions and the cache. It knows no epidemiology."""
