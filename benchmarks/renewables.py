"""expand over ten years, on nine nodes and on the 123-node feeder. Under a minute."""

from common import command, show

if __name__ == "__main__":
    for example, gap, most_s in (("nine-node", 0.1, 5), ("ieee123-renewables", 1, 60)):
        run = command("expand", "--example", example)
        show(f"{example} (s)", run.seconds, at_most=most_s)
        show("  gap (%)", 100 * run.result["gap"], at_most=gap)
        show("  peak memory (GiB)", run.peak_gib, at_most=2)
        if yearly := run.result["yearly_cost"]:
            show("  year by year, over it", yearly / run.result["cost"], at_least=1)
