"""Draw each N's spectrum over the grid's."""

from drawing import compared, draw_spectra, save
from study import arguments, studies

args = arguments(__doc__)
(study,) = studies(args.inputs)
save(compared(study, draw_spectra, "spectrum"), args.output)
