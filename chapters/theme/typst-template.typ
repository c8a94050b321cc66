// The PDF's look. gbdlib's tables and figures call the functions below by name.
#let quiet = luma(80)
#let horizontalrule = line(length: 100%, stroke: 0.4pt)
#let divider() = horizontalrule

#let column-head(name, count, side) = table.cell(
  colspan: count, align: side + bottom, stroke: (bottom: 0.4pt), inset: (y: 3pt), strong(name),
)
#let span-head(name, count) = table.cell(colspan: count, align: center + bottom, inset: (y: 0pt),
  if name != "" { block(width: 100%, stroke: (bottom: 0.3pt), inset: (y: 3pt), strong(name)) },
)
// A subheader repeats on each page, and is never left alone at the foot of one.
#let section-row(name, count) = table.header(level: 2,
  table.cell(colspan: count, align: left, fill: luma(240), strong(name)),
)
#let interval-cell(interval) = table.cell(inset: (x: 0pt), box(text(fill: quiet, interval)))
#let stacked-cell(value, interval) = [#value \ #box(text(fill: quiet, interval))]
#let nested-cell(name, depth, parent) = pad(left: depth * 1em, if parent { strong(name) } else { name })

#let result-table(
  anchor: none, title: "", caption: "", note: "", halved: false, breakable: false,
  columns: (), aligns: (), head: (), ..cells,
) = {
  let continued = context if anchor != none and here().page() > locate(anchor).page() {
    place(bottom, dy: -4pt, text(fill: quiet, style: "italic")[#title, continued])
  }
  block(breakable: breakable, above: 1.4em, below: 1.4em, width: 100%, {
    set par(justify: false, leading: 0.45em)
    if title != "" {
      block(sticky: true, below: 0.6em)[#text(size: 9.5pt)[*#title.* #caption]#anchor]
    }
    set text(size: 8pt, hyphenate: false)
    let body = table(
      columns: columns, align: aligns,
      inset: (x, _) => (left: if x > 0 and aligns.at(x) == left { 9pt } else { 3pt }, right: 3pt, y: 2.8pt),
      stroke: (_, y) => if y == 1 { (top: 0.8pt) },
      table.header(table.cell(colspan: columns.len(), align: left, inset: 0pt, continued), ..head),
      ..cells, table.hline(stroke: 0.8pt),
    )
    if halved { std.columns(2, gutter: 6mm, body) } else { body }
    if note != "" { block(above: 0.6em, text(fill: quiet, note)) }
  })
}

// A figure does not float: it would land inside a long table, or in the next chapter.
#let result-figure(body) = block(breakable: false, above: 1.4em, below: 1.4em, width: 100%, {
  set text(size: 9.5pt)
  set par(justify: false, leading: 0.45em, spacing: 0.6em)
  set block(spacing: 0.6em)
  body
})

// A table that an author typed in Markdown.
#let typed-look(body) = {
  set par(justify: false, leading: 0.45em)
  show table.cell.where(y: 0): strong
  set table(inset: 3.5pt)
  set table.hline(stroke: 0.4pt)
  show table: it => block(stroke: (y: 0.8pt), text(size: 8.5pt, hyphenate: false, it))
  body
}

#let typed-table(caption, body) = block(above: 1.4em, below: 1.4em, width: 100%, {
  show figure: it => it.body
  block(sticky: true, below: 0.6em, text(size: 9.5pt, caption))
  typed-look(body)
})

#let report(
  title: none, subtitle: none, byline: none, institutions: (), credits: (), footer: none,
  paper: "a4", font: "Libertinus Serif", size: 10.5pt, numbered: true, contents: none, depth: 2,
  abstract: none,
  body,
) = {
  set document(title: title)
  set page(paper: paper, margin: (x: 20mm, top: 20mm, bottom: 22mm), footer: context {
    set text(size: 7.5pt, fill: quiet)
    grid(columns: (1fr, auto), gutter: 1em, footer, counter(page).display())
  })
  set text(font: font, size: size, lang: "en", region: "gb")
  set par(justify: true, leading: 0.6em, spacing: 0.95em)
  set heading(numbering: if numbered { "1.1" })
  show heading: set block(above: 1.7em, below: 0.9em)
  show regex("\\d+–\\d+"): box
  show link: set text(fill: rgb("#1f4e79"))
  // Without this, the rows of an author's own long table pile up at the foot of its first page.
  show figure.where(kind: table): set block(breakable: true)
  show figure.where(kind: table): set figure(numbering: none)
  show figure.where(kind: table): set figure.caption(position: top)
  set table(stroke: none)
  show figure.where(kind: table): typed-look
  show <refs>: set text(size: 9pt)
  show <refs>: set par(justify: false)

  {
    set par(justify: false)
    v(8mm)
    text(size: 22pt, weight: "bold", hyphenate: false, title)
    if subtitle != none { block(above: 1.2em, text(size: 14pt, fill: quiet, subtitle)) }
    if byline != none { block(above: 1.6em, text(size: 12pt, byline)) }
    for line in institutions + credits { block(text(size: 9pt, fill: quiet, line)) }
  }
  if abstract != none {
    block(above: 1.6em, below: 0.7em, sticky: true, strong[Abstract])
    text(size: 10pt, abstract)
  }
  if contents != none {
    v(3mm)
    set text(size: 9.5pt)
    show outline.entry: set block(above: 0.45em)
    show outline.entry.where(level: 1): set text(weight: "bold")
    show outline.entry.where(level: 1): set block(above: 0.75em)
    outline(title: contents, depth: depth)
    pagebreak()
  }
  body
}
