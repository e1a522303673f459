"""Draw each N's autocorrelation over the grid's."""

from drawing import compared, draw_autocorrelations, save
from study import arguments, studies

args = arguments(__doc__)
(study,) = studies(args.inputs)
save(compared(study, draw_autocorrelations, "autocorrelation"), args.output)
