(() => {
  const charts = [...document.querySelectorAll(".chart")];
  const config = { displayModeBar: false, typesetMath: false };

  // Hides each label of a drawing that would cover an earlier one at this width.
  function declutter() {
    for (const sketch of document.querySelectorAll(".sketch")) {
      const labels = [...sketch.querySelectorAll("text")];
      const boxes = labels.map((label) => label.getBoundingClientRect());
      const shown = [];
      boxes.forEach((a, i) => {
        const covers = shown.some(
          (b) => a.left < b.right + 2 && b.left < a.right + 2 && a.top < b.bottom - 3 && b.top < a.bottom - 3,
        );
        labels[i].style.visibility = covers ? "hidden" : "";
        if (!covers) shown.push(a);
      });
    }
  }

  function fit() {
    for (const chart of charts) {
      const width = chart.clientWidth;
      if (width && chart.layout.width !== width) Plotly.relayout(chart, { width });
    }
    declutter();
  }

  const drawn = charts.map((chart) => {
    const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
    return Plotly.newPlot(chart, data, { ...layout, width: chart.clientWidth }, config);
  });
  declutter();
  Promise.all(drawn).then(() => (document.body.dataset.ready = "yes"));

  // A browser does not wait for scripts once it has laid out the paper, so take its width first.
  const onPaper = (on) => () => {
    document.body.classList.toggle("paper", on);
    fit();
  };
  addEventListener("resize", fit);
  addEventListener("beforeprint", onPaper(true));
  addEventListener("afterprint", onPaper(false));
})();
