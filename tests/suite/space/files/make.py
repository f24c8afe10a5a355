"""Makes the small SOFA files beside it with other people's libraries: netCDF4 and h5py.

Each has six directions: ahead, left, behind, right, up and down. Direction n, from 1, has a
sample of n / 10 at tap 4 on the left, and of n / 20 at tap 6 on the right.
"""
import h5py
import netCDF4
import numpy as np

ANGLES = [[0, 0, 2], [90, 0, 2], [180, 0, 2], [270, 0, 2], [0, 90, 2], [0, -90, 2]]
AXES = np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]])
IR = np.zeros((6, 2, 16))
IR[:, 0, 4], IR[:, 1, 6] = np.arange(1, 7) / 10, np.arange(1, 7) / 20
SIZES = {"I": 1, "C": 3, "R": 2, "N": 16, "M": 6}


def netcdf(name, variables, convention="SimpleFreeFieldHRIR"):
    with netCDF4.Dataset(name, "w") as file:
        file.setncatts({"Conventions": "SOFA", "SOFAConventions": convention, "RoomType": "a cellar"})
        for letter, size in SIZES.items():
            file.createDimension(letter, size)
        for key, (letters, values, kind) in variables.items():
            chunks = [1] + [SIZES[letter] for letter in letters[1:]]
            variable = file.createVariable(key, "f4", tuple(letters), zlib=True, chunksizes=chunks)
            variable[:] = values
            if kind:
                variable.Type = kind


USUAL = {"Data.IR": ("MRN", IR, None), "Data.SamplingRate": ("I", 48000, None)}
# The source stands still, and a listener away from the origin turns.
netcdf("turned.sofa", USUAL | {
    "SourcePosition": ("IC", [3, 1, 1], "cartesian"),
    "ListenerPosition": ("IC", [1, 1, 1], "cartesian"),
    "ListenerView": ("MC", AXES[[0, 3, 2, 1, 5, 4]], "Cartesian"),
    "ListenerUp": ("MC", AXES[[4, 4, 4, 4, 0, 2]], None),
})
netcdf("room.sofa", USUAL, "SingleRoomDRIR")
netcdf("nowhere.sofa", USUAL)

# The oldest layout of HDF5, with strings of varying length and big-endian numbers.
with h5py.File("old_layout.sofa", "w") as file:
    file.attrs["SOFAConventions"] = "simplefreefieldhrir"
    file["Data.IR"], file["Data.SamplingRate"] = IR.astype(">f8"), 48000
    file["SourcePosition"] = ANGLES

# A few kilobytes that claim to hold 16 GB.
with h5py.File("vast.sofa", "w") as file:
    file.attrs["SOFAConventions"] = "SimpleFreeFieldHRIR"
    file.create_dataset("Data.IR", (64000, 2, 16000), "f8", chunks=(1, 2, 16000))
