title: Tensor Methods for Forecasting
author: the ttlib authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", _build]

execute:
  execute_notebooks: "off" # ttlib runs them, through papermill
  stderr_output: remove

parse:
  myst_enable_extensions: [amsmath, attrs_block, colon_fence, deflist, dollarmath]

latex:
  use_jupyterbook_latex: false

sphinx:
  extra_extensions: [sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx-mathjax-offline, ttlib.book.site.extension]
  recursive_update: true
  config:
    autodoc_typehints: none
    autodoc_member_order: bysource
    default_role: literal
    napoleon_use_param: false
    napoleon_use_rtype: false
    napoleon_custom_sections: [[Attributes, params_style]]
    html_static_path: [book/static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_theme_options:
      navbar_persistent: [] # the sidebar already has a search box
    myst_heading_anchors: 3
    myst_heading_slug_func: ttlib.book.site.links.anchor
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    smartquotes: false # or a reader's labels would be altered
