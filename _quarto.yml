# How every report looks. Quarto and the built-in renderer both read this file.
project:
  type: default
  render: [index.qmd]
  post-render: gbdlib after-quarto # so that `quarto render` here renders every file in params/

engine: markdown # the chapters have run by the time that the document is rendered
lang: en-GB
subtitle: Supplementary appendix
toc: true
toc-depth: 2
toc-title: Contents
number-sections: true
bibliography: chapters/references.bib
csl: chapters/theme/vancouver.csl
link-citations: true
reference-section-title: References

# gbdlib numbers the tables and figures itself, so that the two renderers cannot disagree.
gbdlib:
  numbering:
    prefix: S
    table: Table
    figure: Figure
    equation: Equation
    section: Section
  annex-title: Annex # over the sections marked {.annex}, after the references

format:
  html:
    template: chapters/theme/report.html
    css: chapters/theme/report.css
    include-after-body: chapters/theme/tables.html
    embed-resources: true
    html-math-method: mathml # MathJax needs the web
    minimal: true
    theme: none
    html-table-processing: none
  typst:
    template-partials:
      - chapters/theme/typst-template.typ
      - chapters/theme/typst-show.typ
    citeproc: true
    papersize: a4
    mainfont: Libertinus Serif # comes with Typst
    fontsize: 10.5pt
  docx:
    toc: false # gbdlib writes Word's contents
    papersize: a4
    mainfont: Times New Roman
