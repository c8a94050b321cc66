// Chooses where the PDF's pages end. Filling each page in turn leaves a gap before every figure
// that does not fit, and floating takes a figure from its text. This keeps the order, and shares
// the spare room among neighbouring pages and the rows of long tables.
//
// gbdlib puts a <piece> before each block: see gbdlib/document/pages.py.

// Above and below a table's row. The first is the usual one.
#let paddings = (2.8pt, 2.5pt, 3.1pt, 3.4pt, 3.9pt)

#let split(body) = {
  let pieces = ((kind: "free", body: ()),)
  for child in body.at("children", default: (body,)) {
    if child.func() == metadata and child.at("label", default: none) == <piece> {
      pieces.push(child.value + (body: ()))
    } else {
      pieces.last().body.push(child)
    }
  }
  pieces.map(piece => piece + (body: piece.body.join()))
}

// In points: its `height`, the space `above` and `below` it, the least of it that may end or start
// a page (`edge`), and what is `lost` at each break in it. All err on the large side.
#let sized(piece, width, room) = {
  let (em, kind) = (text.size.pt(), piece.kind)
  let measured(body) = measure(width: width, {
    show footnote: it => [\ \ #it.body \ ]
    body
  }).height.pt()
  let line = measured[x \ x] - measured[x]
  let size = (above: par.spacing.to-absolute().pt(), columns: 1, lost: 2.5 * line, parting: 0)
  size.rows = piece.at("rows", default: 0)
  size += (below: size.above, edge: 3 * line, welcome: piece.at("welcome", default: 0))
  if kind in ("whole", "table") { size += (above: 1.4 * em, below: 1.4 * em) }
  if kind == "heading" {
    let em = em * (1.4, 1.2).at(piece.level - 1, default: 1)
    size += (above: 1.7 * em, below: 0.9 * em)
  }
  if kind == "table" {
    let step = measured(text(8pt, par(leading: 0.45em)[x \ x])) - measured(text(8pt)[x])
    let tall(rows, lines) = lines * step + rows * (2 * paddings.first().pt() - 3.6)
    let (head, body) = (tall(..piece.head) + 2, tall(piece.rows, piece.lines))
    let row = body / piece.rows
    size += (columns: piece.columns, lost: head + 0.8 * row, edge: head + 3 * row + 30)
    // Measuring takes longer than setting. gbdlib's count of lines holds for 127 digits across.
    let is-counted = piece.rows > 24 and width / measure(text(8pt)[0]).width >= 127
    size.height = if is-counted { head + body + 12 * piece.around + 3 } else { measured(piece.body) }
  } else {
    size.height = measured(piece.body)
  }
  let is-whole = kind in ("whole", "heading") or "leads" in piece
  if is-whole and size.height <= room { size.edge = size.height }
  // A whole paragraph of results may end a page before its figure, but a sentence or two may not.
  if kind == "heading" or "leads" in piece { size.parting = if size.height > 4 * line { 0.5 } else { 50 } }
  size
}

#let gap-cost(empty) = calc.pow(calc.max(0, empty - 0.08), 2) + 25 * calc.pow(calc.max(0, empty - 0.36), 2)

// Each place where a page could be made to end, after one that starts with piece `first`: the
// piece that comes next, and the cost. Text and tables may run over other pages on the way.
#let endings(sizes, first, padding, room, last-counts) = {
  let (y, below, pages, cost, found) = (0, none, 1, 0, ())
  let extra = 2 * (padding - paddings.first()).pt()
  for index in range(first, sizes.len()) {
    let size = sizes.at(index)
    let (left, top) = (size.height + size.rows * extra, below == none)
    if not top { y += calc.max(below, size.above) }
    if y + left > room {
      if not top and (y + size.edge > room or left < 1.5 * size.edge) { break }
      while left > size.columns * (room - y) {
        left += size.columns * (size.lost - room + y)
        (y, pages) = (0, pages + 1)
        if size.lost > room / 2 { left = calc.min(left, room) }
      }
      // A table is better whole, and worst with only a row or two on its last page.
      if size.rows > 0 and size.height <= room { cost += 0.08 }
      if size.rows > 0 and left < size.edge { cost += 0.15 }
    }
    // A listing fills one column before the next, and leaves the rest of that one blank.
    let tall = calc.min(left, room - y)
    if size.columns > 1 { cost += gap-cost((tall - left / size.columns) / room) }
    (y, below) = (y + tall, size.below)
    if size.rows > 0 { cost += 0.01 * calc.abs(extra) }
    // Sizes err on the large side, so a long run may end higher up than was reckoned.
    let (next, empty) = (sizes.at(index + 1, default: none), 1 - y / room + 0.02 * (pages - 1))
    let total = cost + 0.15 * pages + 0.001 * pages * pages
    if next != none or last-counts { total += gap-cost(empty) + size.parting }
    // If it ran over after all, its last lines would have a page to themselves.
    if (pages > 1 or size.rows > 24) and y > room - 12 and size.columns == 1 { total += 0.2 }
    if next != none and empty < 0.4 { total -= next.welcome }
    found.push((index + 1, total))
    if pages > 8 { break }
  }
  found
}

// The cheapest runs of pages, each as its first piece, the piece after its last, and its padding.
#let plan(sizes, room, last-counts) = {
  let best = ((cost: 0),) + ((cost: calc.inf),) * sizes.len()
  for first in range(sizes.len()) {
    for padding in paddings {
      let found = endings(sizes, first, padding, room, last-counts)
      for (end, cost) in found {
        let cost = cost + best.at(first).cost
        if cost < best.at(end).cost { best.at(end) = (cost: cost, run: (first, end, padding)) }
      }
      if sizes.slice(first, calc.min(sizes.len(), found.last().first() + 1)).all(x => x.rows == 0) { break }
    }
  }
  let (end, runs) = (sizes.len(), ())
  while end > 0 {
    runs.push(best.at(end).run)
    end = runs.last().first()
  }
  runs.rev()
}

// `front` stands before the body on its first page. `width` and `height` are those of the text.
#let paginate(front, body, width, height) = context {
  let room = height.pt() - 4
  let stretch = if front == none { () } else { ((kind: "text", body: front),) }
  let (start, ..pieces) = split(body)
  if pieces == () { return front + body }
  // An extension or an include may have put something of unknown height first.
  if start.body != none and start.body.at("children", default: (start.body,)).any(x => x not in ([ ], parbreak())) {
    return front + body
  }
  for piece in pieces + ((kind: "free", body: none),) {
    if piece.kind not in ("free", "turned") {
      stretch.push(piece)
      continue
    }
    let sizes = stretch.map(each => sized(each, width, room))
    for (first, end, padding) in plan(sizes, room, piece.kind == "turned") {
      if first > 0 { pagebreak(weak: true) }
      set table(inset: padding)
      stretch.slice(first, end).map(each => each.body).join()
    }
    stretch = ()
    piece.body
  }
}
