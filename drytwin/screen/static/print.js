// The button of a report that the screen serves.

document.getElementById("print").onclick = () => print();
