"""Element lines of satellites that do not exist. Their epoch is 2026-05-30T00:00:00Z."""


def signed(line):
    body = line[:68]
    return body + str(sum(int(char) if char.isdigit() else char == "-" for char in body) % 10)


def lines(
    number="90001", inclination=53.0, eccentricity=0.0001, turns=15.05, drag=" 10000-3", day=150.0, anomaly=10
):
    first = f"1 {number}U 26001A   26{day:012.8f}  .00001000  00000+0 {drag} 0  999"
    shape = f"{round(eccentricity * 1e7):07d} 270.0000 {anomaly:8.4f}"
    return [signed(first), signed(f"2 {number} {inclination:8.4f}  40.0000 {shape} {turns:11.8f}  100")]


def text(*sets):
    return "".join(f"SAT {one[0][2:7]}\n{one[0]}\n{one[1]}\n" for one in sets)
