#show: report.with(
  title: [$title$],
$if(subtitle)$
  subtitle: [$subtitle$],
$endif$
$if(byline)$
  byline: [$byline$],
$endif$
  institutions: ($for(institutions)$[$institutions$],$endfor$),
  credits: ($for(credits)$[$credits$],$endfor$),
$if(abstract)$
  abstract: [$abstract$],
$endif$
  footer: [$page-footer-text$],
$if(papersize)$
  paper: "$papersize$",
$endif$
$if(mainfont)$
  font: "$mainfont$",
$endif$
$if(fontsize)$
  size: $fontsize$,
$endif$
  numbered: $if(section-numbering)$true$elseif(number-sections)$true$else$false$endif$,
$if(toc)$
  contents: [$toc-title$],
  depth: $toc-depth$,
$endif$
)
