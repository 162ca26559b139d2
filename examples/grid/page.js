const status = document.querySelector("#status");
const number = { filter: "agNumberColumnFilter", type: "rightAligned" };
const money = { ...number, valueFormatter: ({ value }) => (value === undefined ? "" : Number(value).toFixed(2)) };

agGrid.createGrid(document.querySelector("#grid"), {
  rowModelType: "infinite",
  defaultColDef: { flex: 1, filter: "agTextColumnFilter", floatingFilter: true },
  columnDefs: [
    { field: "id", headerName: "Order", ...number },
    { field: "placedOn", filter: "agDateColumnFilter", flex: 1.9 },
    { field: "customer.name", headerName: "Customer", flex: 1.5 },
    { field: "customer.country", headerName: "Country" },
    { field: "product" },
    { field: "quantity", ...number },
    { field: "price", ...money },
    { field: "total", ...money },
  ],
  datasource: {
    async getRows({ startRow, endRow, sortModel, filterModel, successCallback, failCallback }) {
      try {
        const body = JSON.stringify({ startRow, endRow, sortModel, filterModel });
        const response = await fetch("/orders", { method: "POST", body });
        if (!response.ok) throw new Error(await response.text());
        const { rowData, rowCount } = await response.json();
        status.textContent = `Orders: ${rowCount.toLocaleString("en")}`;
        successCallback(rowData, rowCount);
      } catch (error) {
        status.textContent = error.message;
        failCallback();
      }
    },
  },
});
